"""The alerts of tailcast.toml, delivered to a webhook and a mail server on this machine."""

import html
import logging
import time
import uuid
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, date, datetime, timedelta
from email.utils import formatdate
from types import SimpleNamespace

import polars as pl
import pytest
from inboxes import MailServer, Webhook, listening
from workspaces import tailcast

from tailcast.flows.request import RunRequest, Summary
from tailcast.flows.stages.notifying import queue_events, queue_warnings
from tailcast.schemas.errors import SettingsError
from tailcast.schemas.settings.root import load_settings
from tailcast.schemas.workspace import Workspace
from tailcast.server.alerts import delivery
from tailcast.server.alerts.delivery import check_runs, deliver
from tailcast.studies.demo import arch_prices
from tailcast.tasks.monitor.alerts import Alert
from tailcast.tasks.monitor.outbox import Cause, queue

SECRET = "s3cr%41t +/@&#:x"
POSITION = """models = ["hs"]
levels = [0.99]
[[sources]]
path = "spx.csv"
[positions.spx]
value = 1_000_000
currency = "USD"
limit = 10_000
"""


@pytest.fixture
def hook(monkeypatch):
    with listening(Webhook) as server:
        monkeypatch.setenv("HOOK", f"http://127.0.0.1:{server.port}/T0KEN?sig=a%2Fb")
        server.settings = f'[[alerts]]\nkind = "webhook"\nurl = "http://127.0.0.1:{server.port}/"\n'
        yield server


@pytest.fixture
def mail(monkeypatch):
    monkeypatch.setenv("PASSWORD", SECRET)
    with listening(MailServer) as server:
        server.settings = (
            '[[alerts]]\nkind = "mail"\nto = ["a+risk@example.com", "b@example.com"]\nsender = "t@example.com"\n'
            f'server = "127.0.0.1"\nport = {server.port}\nsecurity = "none"\n'
        )
        yield server


def configured(folder, text):
    (folder / "tailcast.toml").write_text(text)
    return Workspace(folder)


def lines(hook):
    return [line for _, content in hook.received for line in content["alerts"]]


def test_a_run_tells_each_cause_once(tmp_path, hook, mail, prefect_api):
    prices = arch_prices("sp500").filter(pl.col("date") <= date(2008, 9, 29)).tail(260)
    configured(tmp_path, POSITION)
    prices.head(-1).write_csv(tmp_path / "spx.csv")
    assert tailcast("run", "--workspace", tmp_path).code == 0
    prices.write_csv(tmp_path / "spx.csv")
    broken = f'{POSITION}[[sources]]\npath = "bad.csv"\n'
    (tmp_path / "bad.csv").write_text("no prices here")
    workspace = configured(tmp_path, f'{broken}{hook.settings}{mail.settings}on = ["limit", "violation"]\n')
    for _ in range(2):
        assert tailcast("run", "--workspace", tmp_path).code == 1
        assert (len(hook.received), len(mail.received)) == (1, 1)
    limit, failure, stale, violation = lines(hook)
    assert ("% of 10,000 USD" in limit, "bad.csv" in failure, "spx is stale" in stale) == (True, True, True)
    assert f"{1e6 * (1 - prices['close'][-1] / prices['close'][-2]):,.0f} USD" in violation
    _, recipients, message = mail.received[0]
    assert recipients == ["a+risk@example.com", "b@example.com"]
    assert message["subject"].endswith("limit passed, violation")
    assert message.get_body(["plain"]).get_content().split() == f"{limit} {violation}".split()

    queue(workspace, [Cause("limit", "new", "over")])
    configured(tmp_path, POSITION)
    assert (deliver(workspace), len(hook.received), len(mail.received)) == ([], 1, 1)


def test_only_a_red_light_is_told_and_a_warning_that_grows_older_is_told_once(tmp_path, hook):
    workspace = configured(tmp_path, f'{hook.settings}on = ["red", "near", "warning"]\n')
    run = SimpleNamespace(workspace=workspace, settings=load_settings(workspace), request=RunRequest())
    events = [Alert("zone.changed", "spx", f"now {zone}", {"zone": zone}) for zone in ("amber", "red")]
    events += [Alert(name, "fund", name, {}) for name in ("limit.near", "limit.passed")]
    for age in (3, 4):
        run.summary = Summary(warnings=["over", "stale", f"prices of {age} trading days ago"], breaches={"over"})
        queue_events(run, events)
        queue_warnings(run, SimpleNamespace(stale={"spx": "stale"}))
        deliver(workspace)
    assert lines(hook) == ["Near a limit: limit.near", "Red light: now red", "Warning: prices of 3 trading days ago"]


def test_what_a_service_refuses_is_kept_and_told_without_its_secret(tmp_path, hook, mail, caplog, capfd):
    login = 'user = "me@example.com"\npassword = "${PASSWORD}"\n'
    workspace = configured(tmp_path, f'[[alerts]]\nkind = "webhook"\nurl = "${{HOOK}}"\n{mail.settings}{login}')
    queue(workspace, [Cause("limit", "a", "over")])
    hook.refusing = mail.refusing = True
    with caplog.at_level(logging.DEBUG):
        refused = tailcast("alerts", "--workspace", tmp_path)
    assert (refused.code, "status 500" in refused.err, "password (code 535)" in refused.err) == (1, True, True)
    kept = b"".join(path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()).decode(errors="replace")
    seen = "".join([refused.err, refused.out, caplog.text, kept, *capfd.readouterr()])
    assert ("T0KEN" in seen, "s3cr" in seen) == (False, False)
    hook.refusing = mail.refusing = False
    delivery.keep_watch(workspace)
    assert hook.received == [], "serve must wait before it tries again"
    assert [tailcast("alerts", "--workspace", tmp_path).code for _ in range(2)] == [0, 0]
    assert [(path, content["alerts"]) for path, content in hook.received] == [
        ("/T0KEN?sig=a%2Fb", ["Limit passed: over"])
    ]
    assert [login for login, _, _ in mail.received] == [["me@example.com", SECRET]]


def test_serve_sends_a_new_alert_at_once_with_one_that_has_just_failed(tmp_path, hook):
    workspace = configured(tmp_path, hook.settings)
    for hook.refusing, text in ((True, "old"), (False, "new")):
        queue(workspace, [Cause("limit", text, text)])
        delivery.keep_watch(workspace)
    assert lines(hook) == ["Limit passed: old", "Limit passed: new"]


def test_a_mail_server_without_encryption_gets_no_password(tmp_path, mail):
    settings = mail.settings.replace('"none"', '"starttls"') + 'user = "me"\npassword = "${PASSWORD}"\n'
    queue(workspace := configured(tmp_path, settings), [Cause("limit", "a", "over")])
    (told,) = deliver(workspace)
    assert ("`security`" in told, mail.received) == (True, [])


def test_one_wrong_recipient_is_named_and_the_others_get_the_mail_once(tmp_path, mail):
    workspace = configured(tmp_path, mail.settings.replace("b@example", "nobody@example"))
    queue(workspace, [Cause("limit", "a", "日経 is over")])
    (told,) = deliver(workspace)
    assert ("refused nobody@example.com" in told, deliver(workspace)) == (True, [])
    ((_, recipients, message),) = mail.received
    assert (recipients, message.get_content().strip()) == (["a+risk@example.com"], "Limit passed: 日経 is over")


def test_a_recipient_who_is_refused_for_now_gets_the_mail_later_and_nobody_twice(tmp_path, mail, monkeypatch):
    monkeypatch.setattr(delivery, "_PAUSE_SECONDS", 0)
    workspace = configured(tmp_path, mail.settings)
    mail.answers = [("b@example", "451 4.7.1 greylisted")]
    for text in ("first", "second"):
        queue(workspace, [Cause("limit", text, text)])
        (told,) = deliver(workspace)
        assert ("for now" in told, "`to`" in told) == (True, False)
    mail.answers = []
    assert [deliver(workspace), deliver(workspace)] == [[], []]
    assert [(to, message.get_content().split()[2::3]) for _, to, message in mail.received] == [
        (["a+risk@example.com"], ["first"]),
        (["a+risk@example.com"], ["second"]),
        (["b@example.com"], ["first", "second"]),
    ]
    mail.answers = [("b@example", "452 4.2.2 full")]
    queue(workspace, [Cause("limit", "third", "third")])
    assert "b@example.com for now" in deliver(workspace)[0]
    configured(tmp_path, mail.settings.replace(', "b@example.com"', ""))
    assert (deliver(workspace), len(mail.received)) == ([], 4)


@pytest.mark.parametrize(
    ("command", "reply", "words"),
    [
        ("AUTH", "535 5.7.139 Authentication unsuccessful, basic authentication is disabled.", 'kind = "teams"'),
        ("AUTH", "550 5.7.30 Basic authentication is not supported for Client Submission.", "Microsoft 365"),
        ("AUTH", "535 5.7.139 Authentication unsuccessful, the user credentials were incorrect.", "or the password"),
        ("AUTH", "454 4.7.0 try later", "for now (code 454)"),
        ("MAIL", "451 4.3.0 try later", "for now (code 451)"),
    ],
)
def test_a_mail_servers_refusal_is_told_by_its_cause(tmp_path, mail, command, reply, words):
    workspace = configured(tmp_path, f'{mail.settings}user = "me"\npassword = "${{PASSWORD}}"\n')
    mail.answers = [(command, reply)]
    queue(workspace, [Cause("limit", "a", "over")])
    assert words in deliver(workspace)[0]


@pytest.mark.parametrize(("seconds", "as_time"), [(60, False), (900, False), (900, True)])
def test_nothing_is_sent_during_the_pause_that_a_service_asks_for(tmp_path, hook, monkeypatch, seconds, as_time):
    workspace, now = configured(tmp_path, hook.settings), time.time()
    hook.answers = [(429, {"Retry-After": formatdate(now + seconds, usegmt=True) if as_time else str(seconds)})]
    for text, later in (("old", 0), ("new", seconds - 30)):
        monkeypatch.setattr(time, "time", lambda later=later: now + later)
        queue(workspace, [Cause("limit", text, text)])
        delivery.keep_watch(workspace)
        assert ("status 429 and asked for a pause" in deliver(workspace)[0], hook.received) == (True, [])
    monkeypatch.setattr(time, "time", lambda: now + seconds + 30)
    delivery.keep_watch(workspace)
    assert lines(hook) == ["Limit passed: old", "Limit passed: new"]


def test_a_short_pause_is_waited_out_and_an_unreadable_one_is_none(tmp_path, hook, monkeypatch):
    monkeypatch.setattr(time, "sleep", (slept := []).append)
    queue(workspace := configured(tmp_path, hook.settings), [Cause("limit", "a", "over")])
    hook.answers = [(503, {"Retry-After": "soon"}), (429, {"Retry-After": "3"})]
    assert "status 503." in deliver(workspace)[0]
    assert (deliver(workspace), max(slept), lines(hook)) == ([], 3, ["Limit passed: over"])


def test_many_causes_and_several_senders_at_once_give_each_line_once(tmp_path, hook, monkeypatch):
    monkeypatch.setattr(delivery, "_PAUSE_SECONDS", 0)
    workspace = configured(tmp_path, '[[alerts]]\nkind = "slack"\nurl = "${HOOK}"\n')
    causes = [Cause("violation", str(number), f"<!channel> {{{{url}}}} {number}.") for number in range(300)]

    def run(start):
        queue(workspace, causes[start : start + 150])
        return deliver(workspace)

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(run, [0, 50, 100, 150])) == [[]] * 4
    texts = [content["text"] for _, content in hook.received]
    assert max(len(html.unescape(text)) for text in texts) < 4000
    sent = [line for text in texts for line in text.split("\n\n")[1:]]
    assert sorted(sent) == sorted(f"Violation: &lt;!channel&gt; {{{{url}}}} {number}." for number in range(300))


def test_a_killed_run_and_a_missed_one_are_told_once_even_with_broken_settings(tmp_path, hook):
    workspace = configured(tmp_path, hook.settings)
    check_runs(workspace, datetime.now(UTC))
    assert (deliver(workspace), hook.received) == ([], [])
    for _ in range(2):
        check_runs(workspace, datetime.now(UTC) + timedelta(days=5))
    configured(tmp_path, "window = ")
    (workspace.state_folder("runs") / f"daily.2020-03-16.{uuid.uuid4()}.run").touch()
    for _ in range(2):
        delivery.keep_watch(workspace)
    crashed, missed = lines(hook)
    assert crashed.startswith("Crashed: The daily run of 2020-03-16")
    assert missed.startswith("Stale: No daily run has ended")


def test_a_test_reaches_teams_and_a_missing_variable_is_named(tmp_path, hook):
    alerts = '[[alerts]]\nkind = "teams"\nurl = "${HOOK}"\n[[alerts]]\nkind = "slack"\nurl = "${UNSET_HOOK}"\n'
    workspace = configured(tmp_path, alerts)
    hook.answers = [(202, {})]
    outcome = tailcast("alerts", "--test", "--workspace", tmp_path)
    assert (outcome.code, outcome.out.startswith("teams accepted a test"), "Sent" in outcome.out) == (1, True, False)
    assert "UNSET_HOOK is not set" in outcome.err
    ((_, content),) = hook.received
    assert "The alert teams works" in content["attachments"][0]["content"]["body"][1]["inlines"][0]["text"]
    assert deliver(workspace) == []


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('[[alerts]]\nkind = "slack"\nurl = "http://127.0.0.1/T0KEN"', "environment variable"),
        ('[alerts]\nkind = "slack"\nurl = "http://127.0.0.1/T0KEN"', "two pairs of brackets"),
        ('alerts = ["http://127.0.0.1/T0KEN"]', "as a table"),
        (
            '[[alerts]]\nkind = "mail"\nto = "a@b.c"\nsender = "a@b.c"\nserver = "b.c"\nuser = "a"\npassword = "T0KEN"',
            "NAME",
        ),
        ('[[alerts]]\nkind = "slack"\nurl = "${A}"\non = ["limits"]', "Did you mean 'limit'"),
        ('[[alerts]]\nkind = "slack"\nurl = "${A}"\n' * 2, "Two alerts are named"),
    ],
)
def test_a_mistake_in_an_alert_is_named_and_no_secret_quoted(tmp_path, text, words):
    with pytest.raises(SettingsError, match=words) as raised:
        load_settings(configured(tmp_path, text))
    assert "T0KEN" not in str(raised.value)
