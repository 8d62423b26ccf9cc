# yaml-language-server: $schema=session.schema.json
# Two pictures that come to focus at their own distances from the SLM. Move the wall to see each:
#   holodrive simulate configs/depth.yaml -o depth.png --sweep 900,1000,4
source:
  layers:
    - input: 'pattern:text:NEAR\n \n '   # \n starts a line, so the words lie one above the other.
      distance_mm: 900
    - input: 'pattern:text: \n \nFAR'
      distance_mm: 1000
  # Or, in place of `layers`, slice one picture by its depth map:
  # input: scene.png
  # depth: {map: scene-depth.png, near_mm: 900, far_mm: 1000, layers: 4}
algorithm: auto
image:
  window: [256, 64, 512, 320]
