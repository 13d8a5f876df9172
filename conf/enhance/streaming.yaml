streaming:
  beta: 0.5
  frame_length: 0.032
