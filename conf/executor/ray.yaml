name: ray
address: null
cpus: null
timeout: 3600
retries: 2
submitters: null
