"""The Python peers, each on the first lead of a WFDB record: peers.py sleepecg|neurokit2 RECORD.hea OUT.csv"""
import sys

import numpy
import wfdb

peer, header, out = sys.argv[1:]
record = wfdb.rdrecord(header.removesuffix(".hea"), channels=[0])
signal = record.p_signal[:, 0]
if peer == "sleepecg":
    import sleepecg

    beats = sleepecg.detect_heartbeats(signal, record.fs)
else:
    import neurokit2

    beats = neurokit2.ecg_process(signal, sampling_rate=record.fs)[1]["ECG_R_Peaks"]
numpy.savetxt(out, beats / record.fs, fmt="%.3f")
