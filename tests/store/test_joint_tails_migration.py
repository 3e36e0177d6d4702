"""Joint tails that format 1 stored."""

from datetime import date

import duckdb

from tailcast.schemas.tables.joint_tails import JointTails
from tailcast.store import migrations
from tailcast.store.database import Store
from tailcast.store.reader import Reader


def test_old_rows_stay_whole_and_new_ones_hold_the_adjusted_estimate(tmp_path, monkeypatch):
    path, day = tmp_path / "tailcast.duckdb", date(2020, 1, 2)
    row = ["p", "all", 10.0, False, 0.01, 0.0, 0.05, 0.04, 25.0, 7, 9.0, "quarter", day, day, 80, 19, None]
    with monkeypatch.context() as patch, duckdb.connect(path) as connection:
        patch.setattr(migrations, "latest_version", lambda: 1)
        migrations.migrate(connection, path)
        connection.execute(f"INSERT INTO joint_tails VALUES ({'?, ' * len(row)} now(), 'run', '1')", row)
        before = Reader(connection).rows("joint_tails")
    with Store(path).reading() as reader:
        after = reader.rows("joint_tails")
    assert after.select(before.columns).equals(before)
    assert after.drop(before.columns).row(0) == (None,) * 5
    with Store(path).writing() as writer:
        writer.replace(
            JointTails, JointTails.frame([after.row(0, named=True) | {"adjusted_probability": 0.02}]), series="p"
        )
        assert writer.rows("joint_tails", ["probability", "adjusted_probability"]).rows() == [(0.01, 0.02)]
