# Only what the trainer's keys ask for. Several apply in order, as in 'augmentation=[ring_turns,noise]'.
