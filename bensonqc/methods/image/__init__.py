"""Branch and bound in the image: the kernel searches boxes over a pool of Benson cuts."""
