# Parameters of the VDA 5050 bridge; docs/vda5050.md lists them all.
/**:
  ros__parameters:
    vehicles: ["y1=acme/0001"]  # TRUCK=MANUFACTURER/SERIAL, or with its version: y1=acme/0001@3.0.0
    version: auto  # or "2.0.0", "2.1.0", "3.0.0"
    map_id: map

    host: 127.0.0.1
    # tls: true
    # ca_file: /etc/yard/broker-ca.crt
    # credentials_file: /etc/yard/broker-login  # two lines: user name, password
