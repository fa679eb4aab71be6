"""
An electrocardiogram, with error bars
=====================================

A wearable sensor saves power by sending less. In compressed sensing it only adds up samples: each
goes into a few of :math:`m` running sums, which make a sparse matrix :math:`Φ` of zeros and ones.
The receiver does the hard work, and finds the wavelet coefficients :math:`x` of the trace from

.. math:: y = Φ W x

`~mcps2.reconstruct` returns a posterior standard deviation with each coefficient, so the receiver
can tell how far to trust the result. The trace is the measured ECG that PyWavelets ships.
"""

import matplotlib.pyplot as plt
import numpy as np
import pywt

import mcps2

trace = pywt.data.ecg().astype(float)
n, m = trace.size, 256

# The columns of W are orthonormal wavelets, from coarse to fine.
W = np.hstack(pywt.wavedec(np.eye(n), "sym6", mode="periodization", level=5))

rng = np.random.default_rng(0)
sums = rng.permuted(np.tile(np.arange(m)[:, None] < 12, n), axis=0)  # 12 ones in each column

result = mcps2.reconstruct(sums @ W, sums @ trace)
estimate = W @ result.x

# %%
# ``std`` belongs to the coefficients. Taking their errors as independent gives the trace a band.

band = 2 * np.sqrt(W**2 @ result.std**2)
print(f"error: {np.linalg.norm(estimate - trace) / np.linalg.norm(trace):.1%} of the trace's norm")
print(f"samples within two standard deviations: {np.mean(np.abs(estimate - trace) <= band):.0%}")

# %%
# The beats keep their shape. The band widens at each of them, where the errors are largest.

figure, (top, bottom) = plt.subplots(
    2, figsize=(8, 4.6), sharex=True, height_ratios=[2, 1], layout="constrained"
)
top.plot(trace, color="0.7", linewidth=2.5, label=f"measured: {n} samples")
top.plot(estimate, linewidth=1, label=f"reconstructed from {m} sums")
top.set_ylabel("ECG")
bottom.fill_between(np.arange(n), -band, band, color="#fdd0a2", label="± 2 std")
bottom.plot(estimate - trace, color="0.2", linewidth=0.6)
bottom.set(xlabel="sample", ylabel="error", xlim=(0, n))
figure.legend(loc="outside upper center", ncols=3, frameon=False)
plt.show()
