# The 240-bus case, one container for each area. `make compose` writes this file.
#
#   docker compose up
#   docker compose exec agent-10 adjourn status plan
#   docker compose exec agent-10 adjourn collect plan
#   docker compose down -v
#
# With INTERVALS=12 before `docker compose up`, the agents follow a day's load and have deputies.
#
# The containers share one volume, and so can read each other's keys and data.
# `adjourn plan --target compose` keeps agents apart: see docs/deployment.md.
x-agent: &shared1
  image: ${ADJOURN_IMAGE:-adjourn}
  pull_policy: never
  entrypoint: [adjourn-demo]
  environment: [ROUND_INTERVAL, INTERVALS, DEADLINE]
  volumes: ['demo:/state']
  restart: unless-stopped
  read_only: true
  tmpfs: [/tmp]
  cap_drop: [ALL]
  security_opt: ['no-new-privileges:true']
services:
  agent-10:
    <<: *shared1
    command: ['10', pglib_opf_case240_pserc]
    build:
      context: .
      args: [BASE_IMAGE, WHEELS]
    environment: [ROUND_INTERVAL, INTERVALS, DEADLINE, SHOW_ANSWER=yes]
  agent-20:
    <<: *shared1
    command: ['20', pglib_opf_case240_pserc]
  agent-21:
    <<: *shared1
    command: ['21', pglib_opf_case240_pserc]
  agent-22:
    <<: *shared1
    command: ['22', pglib_opf_case240_pserc]
  agent-24:
    <<: *shared1
    command: ['24', pglib_opf_case240_pserc]
  agent-25:
    <<: *shared1
    command: ['25', pglib_opf_case240_pserc]
  agent-26:
    <<: *shared1
    command: ['26', pglib_opf_case240_pserc]
  agent-31:
    <<: *shared1
    command: ['31', pglib_opf_case240_pserc]
  agent-32:
    <<: *shared1
    command: ['32', pglib_opf_case240_pserc]
  agent-34:
    <<: *shared1
    command: ['34', pglib_opf_case240_pserc]
  agent-35:
    <<: *shared1
    command: ['35', pglib_opf_case240_pserc]
  agent-36:
    <<: *shared1
    command: ['36', pglib_opf_case240_pserc]
  agent-37:
    <<: *shared1
    command: ['37', pglib_opf_case240_pserc]
  agent-38:
    <<: *shared1
    command: ['38', pglib_opf_case240_pserc]
  agent-39:
    <<: *shared1
    command: ['39', pglib_opf_case240_pserc]
  agent-40:
    <<: *shared1
    command: ['40', pglib_opf_case240_pserc]
  agent-50:
    <<: *shared1
    command: ['50', pglib_opf_case240_pserc]
  agent-60:
    <<: *shared1
    command: ['60', pglib_opf_case240_pserc]
  agent-61:
    <<: *shared1
    command: ['61', pglib_opf_case240_pserc]
  agent-64:
    <<: *shared1
    command: ['64', pglib_opf_case240_pserc]
  agent-80:
    <<: *shared1
    command: ['80', pglib_opf_case240_pserc]
  agent-90:
    <<: *shared1
    command: ['90', pglib_opf_case240_pserc]
volumes:
  demo: {}
