"""Serves relays' host ports to SCADA masters, over IEC 60870-5-104 and DNP3."""
