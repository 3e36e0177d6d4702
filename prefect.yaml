# Deployments for a Prefect server of your own. Set TAILCAST_WORKSPACE to the workspace's absolute path, then:
#   prefect deploy --all
#   prefect worker start --pool tailcast --type process --limit 1
name: tailcast
pull: []

deployments:
  - name: daily
    entrypoint: tailcast.flows.daily:daily
    schedules:
      - cron: "30 18 * * 1-5"
        timezone: America/New_York
    concurrency_limit: 1
    work_pool: &pool
      name: tailcast
      job_variables:
        working_dir: "{{ $TAILCAST_WORKSPACE }}"

  - name: backfill
    entrypoint: tailcast.flows.backfill:backfill
    concurrency_limit: 1
    work_pool: *pool
