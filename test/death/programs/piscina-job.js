import { attach } from 'threadgate';
import { deaths } from '../../support/dying.js';
import { openGate } from '../../support/gate.js';
import { onAll } from '../../support/holds.js';

export default function holdAndDie({ things, gate, way }) {
  onAll(attach(things), 'take');
  openGate(gate);
  return deaths[way]();
}
