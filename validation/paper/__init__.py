"""The results of Plabst et al. (arXiv:2508.01438), reproduced."""
