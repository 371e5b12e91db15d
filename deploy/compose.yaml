# One EtherCAT segment in a chain of containers, as written by `ecat-slave compose`.
#
#   docker compose up -d             starts the slaves (or docker-compose, from 1.28)
#   docker compose run --rm master   scans them

x-confined: &confined
  image: "ecat-slave"
  read_only: true
  cap_drop: [ALL]
  security_opt: ["no-new-privileges:true"]

x-part: &part
  <<: *confined
  restart: unless-stopped
  networks: [cable]

services:
  part-1: # coupler and 1 more
    <<: *part
    command: ["run", "--part", "1/3", "--tap", "ecat0", "--next", "part-2", "coupler", "dio", "analog", "encoder", "cia402"]
    user: "0" # Docker gives capabilities to root alone
    cap_add: [NET_ADMIN]
    devices: [/dev/net/tun]

  part-2: # analog and 1 more
    <<: *part
    command: ["run", "--part", "2/3", "--listen", "0.0.0.0", "--next", "part-3", "coupler", "dio", "analog", "encoder", "cia402"]

  part-3: # cia402
    <<: *part
    command: ["run", "--part", "3/3", "--listen", "0.0.0.0", "coupler", "dio", "analog", "encoder", "cia402"]

  # Put your master's image and command here. It shares the first part's network, and so its TAP.
  master:
    <<: *confined
    profiles: [master]
    command: ["scan", "--iface", "ecat0"]
    network_mode: service:part-1
    user: "0"
    cap_add: [NET_RAW]
    healthcheck: {disable: true}
    depends_on:
      part-1: {condition: service_healthy}
      part-2: {condition: service_healthy}
      part-3: {condition: service_healthy}

networks:
  cable:
    internal: true # whoever reaches a free cable can plug into it
