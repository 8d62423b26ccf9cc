source: pattern:grid
device: {size: 40x26}
