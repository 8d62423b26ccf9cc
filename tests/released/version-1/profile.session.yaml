source: pattern:white
device: profile.yaml
algorithm: {sets: 1}
