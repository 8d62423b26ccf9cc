# yaml-language-server: $schema=session.schema.json
# Forty spots along a spiral, brighter toward its end. Edit spots.csv to move them.
#   holodrive simulate configs/spots.yaml -o spots.png
source: spots.csv   # Or pattern:spots:10x10, or pattern:ring:12.
device:
  size: [640, 480]  # Positions are replay pixels, so a table belongs to one size.
