gateway: ward-a
dataDir: /data
http: { host: 0.0.0.0, port: 8080 }
mqtt: { url: "mqtt://mosquitto:1883", username: leadgate, passwordEnv: MQTT_PASSWORD }
access:
  users:
    - { name: operator, role: operator, passwordEnv: LEADGATE_PASSWORD }
patients:
  # Replace these devices with what `leadgate scan` prints.
  - id: p001
    name: Simulated patient
    devices:
      - { driver: simulated, channels: [P1] }
      - { driver: simulated, channels: [P2] }
      - { driver: simulated, channels: [P3] }
      - { driver: simulated, role: reference, channels: [I, II, V1, V2, V3, V4, V5, V6] }
