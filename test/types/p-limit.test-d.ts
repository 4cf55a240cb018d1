import type * as theirs from 'p-limit';
import type * as ours from 'threadgate/limiter';
import { expectTypeOf } from 'vitest';

expectTypeOf<typeof ours>().toExtend<typeof theirs>();
expectTypeOf<typeof theirs>().toExtend<Omit<typeof ours, 'createLimiter'>>();
expectTypeOf<ours.Options>().toEqualTypeOf<theirs.Options>();
expectTypeOf<ours.LimitFunction>().toExtend<theirs.LimitFunction>();
expectTypeOf<theirs.LimitFunction>().toExtend<ours.LimitFunction>();
