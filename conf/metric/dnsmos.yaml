_target_: ctfexp.metrics.dnsmos.dnsmos
label: DNSMOS (predicted)
higher_is_better: true
