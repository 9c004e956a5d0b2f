import numpy as np

import exitlab


def test_neighbours_in_qam_differ_by_one_bit():
    points, labels = exitlab.qam(64).points, exitlab.bit_labels("64-QAM")
    distance = np.abs(points[:, None] - points)
    assert set((labels[:, None] != labels).sum(axis=2)[np.isclose(distance, distance[0, 1])]) == {1}
