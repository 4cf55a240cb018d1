export const tryTake = (quota) => quota.tryTake();
