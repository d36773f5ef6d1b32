//! Random patterns as a function of seed, input and position. As that needs no state, any thread can make any word.
//!
//! A full hash for each word would cost more than the gates of most circuits. So each position is hashed once, to a
//! mask and two multipliers, and each input once, to a key. A word is then the masked key under multiply-shift
//! hashing, which takes two 32-bit multiplications. Under random multipliers, different keys give unrelated words.

pub(crate) const GOLDEN_GAMMA: u64 = 0x9E37_79B9_7F4A_7C15;
const LOW_HALF: u64 = 0xFFFF_FFFF;

/// The output function of SplitMix64 (Steele, Lea and Flood, "Fast splittable pseudorandom number
/// generators", 2014).
#[inline(always)]
pub(crate) fn mix(mut x: u64) -> u64 {
    x = (x ^ (x >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
    x = (x ^ (x >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
    x ^ (x >> 31)
}

/// Hashed twice, so that the keys are not the masks of some small seed. A key under its own mask would give 0.
#[inline(always)]
pub(crate) fn input_key(input: usize) -> u64 {
    mix(mix((input as u64 + 1).wrapping_mul(GOLDEN_GAMMA)))
}

/// What all inputs share at `N` consecutive positions.
pub(crate) struct RandomWords<const N: usize> {
    masks: [u64; N],
    /// Two odd numbers of 32 bits in each.
    multipliers: [u64; N],
}

impl<const N: usize> RandomWords<N> {
    #[inline(always)]
    pub(crate) fn new(seed: u64, first_word: u64) -> Self {
        let (mut masks, mut multipliers) = ([0; N], [0; N]);
        let first = mix(seed).wrapping_add(first_word.wrapping_mul(2).wrapping_add(1).wrapping_mul(GOLDEN_GAMMA));
        for at in 0..N {
            let state = first.wrapping_add((2 * at as u64).wrapping_mul(GOLDEN_GAMMA));
            masks[at] = mix(state);
            multipliers[at] = mix(state.wrapping_add(GOLDEN_GAMMA)) | 1 << 32 | 1;
        }
        Self { masks, multipliers }
    }

    /// The words of the input that has this key.
    #[inline(always)]
    pub(crate) fn of(&self, key: u64) -> [u64; N] {
        let mut words = [0; N];
        for (at, word) in words.iter_mut().enumerate() {
            let (masked, multipliers) = (key ^ self.masks[at], self.multipliers[at]);
            let (low, high) = ((masked & LOW_HALF) * (multipliers & LOW_HALF), (masked >> 32) * (multipliers >> 32));
            // A product is well mixed only in its middle, so each one's ends get the other's middle.
            *word = low ^ high.rotate_left(32);
        }
        words
    }
}
