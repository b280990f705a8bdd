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
        printf 'leadgate:%s\n' "$$MQTT_PASSWORD" > /mosquitto/passwords
        mosquitto_passwd -U /mosquitto/passwords
        chown mosquitto:mosquitto /mosquitto/passwords
        exec mosquitto -c /etc/mosquitto.conf

volumes:
  data:
