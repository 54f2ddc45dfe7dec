# For teams with their own Prefect server and work pool: `prefect deploy --all`. See docs/nightly.md.
# Syncbus must be installed where the worker runs.
name: syncbus

pull:
  # The folder that holds feeds/feeds.toml and keeps outputs/ from night to night.
  - prefect.deployments.steps.set_working_directory:
      directory: "{{ $SYNCBUS_FOLDER }}"

deployments:
  - name: nightly
    entrypoint: flows.optimize_feed.optimize_feed
    work_pool:
      name: syncbus
    schedules:
      - cron: "0 3 * * *"
        timezone: UTC
        slug: nightly

  # Its runs end at once, as Skipped, while no feed has a realtime address.
  - name: collect-delays
    entrypoint: flows.nightly.collect_delays.collect_delays
    work_pool:
      name: syncbus
    schedules:
      - interval: 300
        slug: continuous
