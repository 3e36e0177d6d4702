"""What a restart of `serve` does to the schedules, on the test run's server."""

from datetime import UTC, date, datetime, timedelta

import httpx
from operating import ask, read

from tailcast.schemas.settings.schedule import Schedule
from tailcast.server.scheduling import catch_up, describe_schedules, register


def test_a_restart_keeps_added_schedules_and_a_pause_and_says_so(prefect_api):
    def restart():
        register(schedule)
        return " ".join(describe_schedules(schedule))

    def stored(name="daily"):
        return read(prefect_api, f"deployments/name/{name}/{name}")

    schedule = Schedule()
    assert restart().startswith("Next daily run: ")
    routes = {name: f"deployments/{stored(name)['id']}" for name in ("daily", "backfill")}
    evening = f"{prefect_api}/{routes['daily']}/schedules/{stored()['schedules'][0]['id']}"
    for route in routes.values():
        added = {"schedule": {"cron": "0 12 1 1 *"}, "parameters": {"series": ["dax"]}}
        httpx.post(f"{prefect_api}/{route}/schedules", json=[added]).raise_for_status()
    httpx.patch(evening, json={"active": False}).raise_for_status()
    said = restart()
    assert ("PAUSED" in said, "Next" in said, said.count("which is active")) == (True, False, 2)
    for name in routes:
        assert {"series": ["dax"]} in [each["parameters"] for each in stored(name)["schedules"]]
    httpx.patch(evening, json={"active": True}).raise_for_status()
    assert restart().startswith("Next daily run: ")
    ask(prefect_api, f"{routes['daily']}/pause_deployment")
    assert "PAUSED" in restart()


def test_a_replay_does_not_stand_for_a_missed_evening(prefect_api):
    now, schedule = datetime.fromisocalendar(date.today().year + 2, 3, 6).replace(hour=12, tzinfo=UTC), Schedule()
    flow, times = ask(prefect_api, "flows/", name="replayed"), [{"schedule": schedule.model_dump()}]
    made = ask(prefect_api, "deployments/", name="x", flow_id=flow["id"], schedules=times)["id"]
    state = {"type": "SCHEDULED", "state_details": {"scheduled_time": (now - timedelta(hours=1)).isoformat()}}
    ask(prefect_api, f"deployments/{made}/create_flow_run", parameters={"as_of": "2018-01-02"}, state=state)
    catch_up(made, schedule, now)
    since = {"after_": (now - timedelta(days=1)).isoformat()}
    selection = {"deployment_id": {"any_": [made]}, "expected_start_time": since}
    assert ask(prefect_api, "flow_runs/count", flow_runs=selection) == 2
