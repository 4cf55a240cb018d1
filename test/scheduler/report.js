/** What went wrong, and the commands that bring it back. */
export function describeViolation(scenario, { message, choices, seed }, fault) {
  const command = `node test/scheduler/explore.js --scenario ${scenario.name}${fault ? ` --fault ${fault.name}` : ''}`;
  const lines = [message, `step by step: ${command} --replay ${choices}`];
  if (seed !== undefined) lines.push(`from its seed: ${command} --limit 0 --runs 1 --seed ${seed}`);
  return lines.map((line) => `  ${line}`).join('\n');
}
