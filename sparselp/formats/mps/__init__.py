"""The MPS format, fixed and free. `reader` cuts a file into `sections` and `lines`, and reads each section."""
