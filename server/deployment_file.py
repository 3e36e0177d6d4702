"""`prefect.yaml`, for a Prefect server of the user's own."""

import json

from ..schemas.settings.schedule import Schedule

_TEXT = """\
# Deployments for a Prefect server of your own. With PREFECT_API_URL set{also}:
#   prefect worker start --pool tailcast --type process --limit 1
#   prefect deploy --all
# The worker makes the pool, and needs tailcast installed. Keep the time zone equal to that in tailcast.toml, from
# which a run takes its day.
name: tailcast
pull: []

deployments:
  - name: daily
    entrypoint: tailcast.flows.daily:daily
    schedules:
      - cron: {cron}
        timezone: {timezone}
    work_pool: &pool
      name: tailcast
      job_variables:
        working_dir: {folder}

  - name: backfill
    entrypoint: tailcast.flows.backfill:backfill
    work_pool: *pool
"""


def deployment_file(schedule: Schedule, folder: str | None = None) -> str:
    """Without a folder, the file takes it from TAILCAST_WORKSPACE when it is deployed."""
    values = {"cron": schedule.cron, "timezone": schedule.timezone, "folder": folder or "{{ $TAILCAST_WORKSPACE }}"}
    # A JSON string is a YAML string, whatever is in it.
    quoted = {key: json.dumps(value, ensure_ascii=False) for key, value in values.items()}
    return _TEXT.format(also="" if folder else ", and TAILCAST_WORKSPACE an absolute path", **quoted)
