# LEADGATE_PASSWORD=... MQTT_PASSWORD=... docker compose -f docker/compose.yaml up
name: leadgate

services:
  gateway:
    build: { context: .., dockerfile: docker/Dockerfile }
    init: true
    restart: unless-stopped
    depends_on: [mosquitto]
    # A fixed name lets a new container take over the data folder's lock at once.
    hostname: leadgate
    ports: ["127.0.0.1:8080:8080"]
    environment:
      LEADGATE_PASSWORD: ${LEADGATE_PASSWORD:?set a password for the dashboard}
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set a password for the broker}
    group_add: ["${DIALOUT_GID:-20}"]
    # `devices:` would lose a port that is replugged. These rules allow ttyUSB, ttyACM and rfcomm, whenever they appear.
    device_cgroup_rules: ["c 188:* rw", "c 166:* rw", "c 216:* rw"]
    # Docker's default AppArmor profile allows no D-Bus message, so on Ubuntu and its kin BLE could not reach BlueZ.
    # With no BLE device, remove that option and the /run/dbus volume. The gateway needs no privilege in either case.
    security_opt: ["apparmor=unconfined", "no-new-privileges=true"]
    cap_drop: [ALL]
    volumes:
      - ./leadgate.yaml:/etc/leadgate/leadgate.yaml:ro
      - data:/data
      - /dev:/dev
      - /run/udev:/run/udev:ro
      # BLE goes through the host's BlueZ.
      - /run/dbus:/run/dbus:ro

  mosquitto:
    image: eclipse-mosquitto:2
    restart: unless-stopped
    ports: ["127.0.0.1:1883:1883"]
    environment:
      MQTT_PASSWORD: ${MQTT_PASSWORD:?set a password for the broker}
    volumes:
      - ./mosquitto.conf:/etc/mosquitto.conf:ro
    command:
      - sh
      - -ec
      - |
        umask 077
        rm -f /mosquitto/passwords
        mosquitto_passwd -c -b /mosquitto/passwords leadgate "$$MQTT_PASSWORD"
        chown mosquitto:mosquitto /mosquitto/passwords
        exec mosquitto -c /etc/mosquitto.conf

volumes:
  data:
