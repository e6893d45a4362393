# The running example of Apostolaki, Singla and Vanbever, "Performance-Driven Internet Path
# Selection", with every rate divided by 10,000, in the lab's addresses.
apiVersion: routescout.io/v1alpha1
kind: SwitchAgent
metadata:
  name: edge-1
  labels: {site: lab}
spec:
  linux:
    nodeName: edge-1
    insideInterfaces: [eth0]
  bgp:
    asn: 64500
    routerID: 198.18.255.2
    peers:
      - {address: 198.18.255.1, localAddress: 198.18.255.2, asn: 64500}
  nextHops:
    - {name: transit-a, addresses: [198.18.1.2, "2001:2:0:1::2"], port: eth1, capacity: 25M}
    - {name: transit-b, addresses: [198.18.2.2, "2001:2:0:2::2"], port: eth2, capacity: 25M}
---
apiVersion: routescout.io/v1alpha1
kind: PrefixSet
metadata:
  name: top-destinations
  labels: {class: interactive}
spec:
  switchSelector:
    matchLabels: {site: lab}
  prefixes:
    - {cidr: 198.19.1.0/24, demand: 10M}
    - {cidr: "2001:2:0:d2::/64", demand: 20M}
---
apiVersion: routescout.io/v1alpha1
kind: Objective
metadata:
  name: low-delay
spec:
  prefixSetSelector:
    matchLabels: {class: interactive}
  mode: Steer
  goals:
    - minimize: {delay: 1}
      tolerancePercent: 10
      toleranceScope: PerPrefix
    - minimize: {imbalance: 1}
  constraints:
    maxNextHops: 2
    maxDelay: 150ms
    maxLossPercent: 0.5
  probePercent: 5 # The lab has few flows, so a probe needs more of them.
  holdDown: 5s
