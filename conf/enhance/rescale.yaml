rescale: {}
