"""Linear and mixed-integer programming. Nothing here knows of power systems."""
