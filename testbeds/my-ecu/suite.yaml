# A suite for canrig regress. Write its baseline somewhere of your own: --baseline FILE --accept.
name: my-ecu
repeats: 3
campaigns:
  - campaign.yaml
  - bus-off.yaml
