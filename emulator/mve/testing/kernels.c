/* Signal-processing loops of the kind that run on a Cortex-M55. GCC vectorises most; the last few use intrinsics. */
#include <arm_mve.h>
#include <stdint.h>

#define EACH(name, type, value)                                                                  \
  void name(type *restrict out, const type *restrict a, const type *restrict b, type k, int n) { \
    for (int i = 0; i < n; i++) out[i] = (value);                                                \
  }
#define SUM(name, total, type, value)                 \
  total name(const type *a, const type *b, int n) {   \
    total sum = 0;                                    \
    for (int i = 0; i < n; i++) sum += (value);       \
    return sum;                                       \
  }

EACH(add_bytes, uint8_t, a[i] + b[i])
EACH(average, uint8_t, (a[i] + b[i] + 1) >> 1)
EACH(scale, int16_t, (a[i] * k) >> 7)
EACH(clamp, int16_t, a[i] > k ? k : a[i] < -k ? -k : a[i])
EACH(choose, int32_t, a[i] > b[i] ? a[i] - b[i] : b[i] ^ k)
EACH(magnitude, int32_t, a[i] < 0 ? -a[i] : a[i])
EACH(shift, uint32_t, (a[i] << (b[i] & 31)) | (~a[i] >> 5))
EACH(leading, uint32_t, __builtin_clz(a[i] | 1))
EACH(stereo, int16_t, a[2 * i] - a[2 * i + 1])
EACH(pixels, uint8_t, a[4 * i] + a[4 * i + 1] + a[4 * i + 2] + a[4 * i + 3])
EACH(axpy, float, k * a[i] + b[i])
EACH(rectify, float, a[i] > k ? a[i] * b[i] : -b[i])
EACH(halves, _Float16, a[i] * b[i] + k)
EACH(wide_shift, int64_t, (a[i] << (k & 63)) + (b[i] >> 9))
SUM(dot, int32_t, int16_t, a[i] * b[i])
SUM(total, uint32_t, uint32_t, a[i])
SUM(matches, int32_t, int32_t, a[i] == b[i])

void complex_product(float _Complex *restrict out, const float _Complex *a, const float _Complex *b, int n) {
  for (int i = 0; i < n; i++) out[i] += a[i] * b[i];
}

int64_t fir(const int16_t *samples, const int16_t *taps, int n) {
  int64_t sum = 0;
  for (; n > 0; n -= 8, samples += 8, taps += 8) {
    mve_pred16_t active = vctp16q(n);
    sum = vmlaldavaq_p_s16(sum, vldrhq_z_s16(samples, active), vldrhq_z_s16(taps, active), active);
  }
  return sum;
}

void requantise(int8_t *out, const int32_t *sums, int32_t factor, int32_t shift, int n) {
  for (; n > 0; n -= 4, sums += 4, out += 4) {
    int32x4_t scaled = vrshlq_n_s32(vqrdmulhq_n_s32(vldrwq_s32(sums), factor), shift);
    vstrbq_p_s32(out, vminq_s32(vmaxq_s32(scaled, vdupq_n_s32(-128)), vdupq_n_s32(127)), vctp32q(n));
  }
}

uint32_t column_maximum(const uint32_t *matrix, uint32_t row) {
  return vmaxvq_u32(0, vldrwq_gather_shifted_offset_u32(matrix, vidupq_n_u32(row & 7, 8)));
}
