"""Prints a line for each frame. Needs paho-mqtt 1.6 or later.

python3 subscribe.py [mqtt://127.0.0.1:1883]
"""

import json
import sys
from urllib.parse import urlparse

from paho.mqtt import subscribe


def on_frame(_client, _userdata, message):
    patient = message.topic.split("/")[3]
    frame = json.loads(message.payload)
    lead = [uv for uv in frame["leads"]["II"] if uv is not None]  # None is a missing sample
    peak = f"{max(lead)} uV" if lead else "missing"
    trust = "trusted" if frame["trusted"] else "untrusted"
    print(f"{patient} #{frame['seq']} {frame['source']} {trust}, peak of II {peak}", flush=True)


broker = urlparse(sys.argv[1] if len(sys.argv) > 1 else "mqtt://127.0.0.1:1883")
subscribe.callback(on_frame, "leadgate/+/patients/+/ecg", hostname=broker.hostname, port=broker.port or 1883)
