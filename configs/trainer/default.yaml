accelerator: auto  # cpu, gpu, or auto for a GPU where there is one
devices: 1  # processes on each node
num_nodes: 1
batch_frames: 16000  # frames in a batch, padding included
