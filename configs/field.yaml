# yaml-language-server: $schema=session.schema.json
# An optical vortex: the Laguerre-Gauss mode with l = 3 and p = 0, of waist 2.5 replay pixels.
#   holodrive simulate configs/field.yaml -o field.png --view side-by-side
source: pattern:laguerre:3,0,2.5   # Or pattern:hermite:2,1, or a complex .npy file.
device:
  size: [640, 480]
algorithm:
  fidelity: 0.998                  # Lower it for more light.
image:
  window: [400, 100, 28, 21]       # Small, because its dark parts must be held dark too.
