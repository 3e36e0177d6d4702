# Deployments for a Prefect server of your own. With PREFECT_API_URL set, and TAILCAST_WORKSPACE an absolute path:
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
      - cron: "30 18 * * 1-5"
        timezone: "America/New_York"
    work_pool: &pool
      name: tailcast
      job_variables:
        working_dir: "{{ $TAILCAST_WORKSPACE }}"

  - name: backfill
    entrypoint: tailcast.flows.backfill:backfill
    work_pool: *pool
