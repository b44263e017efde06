"""Membership probabilities, in a form whose size does not grow with the number of clusters."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Memberships:
    """Each node's t likeliest ``clusters`` out of ``k``, and their ``probabilities``, both of shape (n, t).

    Every other cluster has probability 0. So has a place that is not needed, whatever cluster it names.
    """

    clusters: NDArray[np.int32]
    probabilities: NDArray[np.float32]
    k: int

    @classmethod
    def from_dense(cls, matrix: NDArray[np.floating]) -> "Memberships":
        k = matrix.shape[1]
        clusters = np.broadcast_to(np.arange(k, dtype=np.int32), matrix.shape)
        return cls(clusters, matrix.astype(np.float32, copy=False), k)

    def dense(self, rows: slice = slice(None)) -> NDArray[np.float32]:
        """Some or all rows of the (n, k) matrix."""
        clusters, probabilities = self.clusters[rows], self.probabilities[rows]
        matrix = np.zeros((len(clusters), self.k), np.float32)
        row, place = np.nonzero(probabilities)
        matrix[row, clusters[row, place]] = probabilities[row, place]
        return matrix

    def of(self, labels: NDArray[np.integer]) -> NDArray[np.float32]:
        """Each node's probability of the cluster that ``labels`` gives it."""
        return np.asarray(np.einsum("ij,ij->i", self.probabilities, self.clusters == labels[:, None]))

    def likeliest(self) -> NDArray[np.int32]:
        places = self.probabilities.argmax(axis=1)[:, None]
        return np.take_along_axis(self.clusters, places, axis=1)[:, 0]

    def led_by(self, labels: NDArray[np.int32]) -> "Memberships":
        """Where a node was put into another than its likeliest cluster, the two swap their probabilities."""
        likeliest = self.likeliest()
        rows = np.flatnonzero(likeliest != labels)
        if not len(rows):
            return self
        clusters, old, new = self.clusters.copy(), likeliest[rows, None], labels[rows, None]
        clusters[rows] = np.where(
            clusters[rows] == old, new, np.where(clusters[rows] == new, old, clusters[rows])
        )
        return Memberships(clusters, self.probabilities, self.k)

    def renumbered(self, numbers: NDArray[np.int32]) -> "Memberships":
        """Give cluster c the number ``numbers[c]``. Those numbered -1 are dropped."""
        if len(numbers) == self.k and (numbers == np.arange(self.k)).all():
            return self
        is_dense = self.clusters.strides[0] == 0
        clusters, probabilities = numbers.take(self.clusters[: 1 if is_dense else None]), self.probabilities
        if numbers.min() < 0:
            probabilities = np.where(clusters >= 0, probabilities, np.float32(0))
            probabilities /= np.einsum("ij->i", probabilities)[:, None]
            np.maximum(clusters, 0, out=clusters)
        return Memberships(
            np.broadcast_to(clusters, probabilities.shape), probabilities, int(numbers.max()) + 1
        )
