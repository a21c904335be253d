// XXH64 with the seed 0, over bytes that come in pieces. A Zstandard frame ends with its low half.

const P1: u64 = 0x9e3779b185ebca87;
const P2: u64 = 0xc2b2ae3d27d4eb4f;
const P3: u64 = 0x165667b19e3779f9;
const P4: u64 = 0x85ebca77c2b2ae63;
const P5: u64 = 0x27d4eb2f165667c5;

const LANES = memory.data(32, 8);
/** The bytes that do not fill a stripe yet. */
const WAITING = memory.data(32, 8);
let total: u64 = 0;

// @inline
function round(lane: u64, word: u64): u64 {
  return rotl<u64>(lane + word * P2, 31) * P1;
}

function addStripe(at: usize): void {
  for (let n: usize = 0; n < 32; n += 8) store<u64>(LANES + n, round(load<u64>(LANES + n), load<u64>(at + n)));
}

export function startChecksum(): void {
  total = 0;
  store<u64>(LANES, P1 + P2);
  store<u64>(LANES, P2, 8);
  store<u64>(LANES, 0, 16);
  store<u64>(LANES, 0 - P1, 24);
}

export function addToChecksum(start: usize, length: usize): void {
  const end = start + length;
  for (let at = start; at < end; ) {
    const waiting = <usize>(total & 31);
    const count = min<usize>(32 - waiting, end - at);
    if (count < 32) memory.copy(WAITING + waiting, at, count);
    if (waiting + count === 32) addStripe(count < 32 ? WAITING : at);
    at += count;
    total += count;
  }
}

export function endChecksum(): u32 {
  let hash = P5;
  if (total >= 32) {
    hash =
      rotl<u64>(load<u64>(LANES), 1) +
      rotl<u64>(load<u64>(LANES, 8), 7) +
      rotl<u64>(load<u64>(LANES, 16), 12) +
      rotl<u64>(load<u64>(LANES, 24), 18);
    for (let n: usize = 0; n < 32; n += 8) hash = (hash ^ round(0, load<u64>(LANES + n))) * P1 + P4;
  }
  hash += total;
  let at = WAITING;
  const end = WAITING + <usize>(total & 31);
  for (; at + 8 <= end; at += 8) hash = rotl<u64>(hash ^ round(0, load<u64>(at)), 27) * P1 + P4;
  for (; at + 4 <= end; at += 4) hash = rotl<u64>(hash ^ (<u64>load<u32>(at) * P1), 23) * P2 + P3;
  for (; at < end; at++) hash = rotl<u64>(hash ^ (<u64>load<u8>(at) * P5), 11) * P1;
  hash = (hash ^ (hash >> 33)) * P2;
  hash = (hash ^ (hash >> 29)) * P3;
  return <u32>(hash ^ (hash >> 32));
}
