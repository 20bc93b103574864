"""The method, one module for each step. `pipeline` runs them in order. Nothing here knows cv2."""
