device: {size: [128, 96]}
backend: numpy
