"""A capacity market in PyPSA's own model, for networks that firmcap's zonal programme does not describe."""
