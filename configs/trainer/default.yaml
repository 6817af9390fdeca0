accelerator: auto  # cpu, gpu, or auto for a GPU where one works
devices: 1  # ranks on each node; under srun or torchrun, 1 stands for all that they started
num_nodes: 1
batch_frames: 16000  # frames in a batch, padding included
