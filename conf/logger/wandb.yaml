name: wandb
project: harken
entity: null
group: null
mode: null  # online or offline; null leaves it to WANDB_MODE
