device: {size: [128, 96]}
algorithm: {name: joint, steps: 4, sets: auto, fidelity: 0.99}
optics: {calibration: bench.npz, zernike: {5: 0.2}}
