"""The roadside unit and the signal head."""
