# Case study 2 under a second reading of the paper's faults, which was tried after that of case-2.yaml did not match.
name: mrmc-plus-case-2-clustered
messages: messages.csv
bitrate: 250k
duration: 10s
repeats: 10
capture: false
policy: [standard, wcter, mrmc, mrmc+]
allow: [deadline-miss, lost-reception] # a cluster can turn the faulty node error-passive
faults:
  # Ten single inverted bits, 50 bit times apart, so that a cluster also hits the retransmissions.
  - { node: N2, rate: [5/s, 10/s], burst: { count: 10, gap: 200us } }
