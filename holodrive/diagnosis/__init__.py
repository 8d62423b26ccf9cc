"""What this computer offers holodrive. A part that fails is a finding, and never an error."""
