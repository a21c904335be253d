import { classDefinition, classDirectory, revive, TRAVEL } from '@threadfold/closure';
import { expect, test } from 'vitest';
import { captured, sent } from './helpers.js';

test('inheritance, getters, statics and private methods all work', async () => {
  const unit = 'cm';
  class Shape {
    static kinds = ['shape'];
    get label() {
      return `${this.area()} ${unit}`;
    }
  }
  class Square extends Shape {
    #side;
    constructor(side) {
      super();
      this.#side = side;
    }
    #squared() {
      return this.#side ** 2;
    }
    area() {
      return this.#squared();
    }
    get label() {
      return `${Square.kinds[0]}: ${super.label}`;
    }
  }
  expect((await sent((side) => new Square(side).label))(3)).toBe('shape: 9 cm');
});

test('static members have their present values, and their initializers do not run again', async () => {
  let runs = 0;
  class Settings {
    static level = ++runs;
    static #secret = ++runs;
    static {
      runs++;
    }
    static secret = () => this.#secret;
    static change() {
      Settings.level = 10;
      Settings.#secret = 20;
    }
    name = 'settings';
  }
  Settings.change();
  expect((await sent(() => [Settings.level, Settings.secret()]))()).toEqual([10, 20]);
});

test('computed keys, mixins and methods added later travel', async () => {
  const key = Symbol('key');
  const counting = (Base) =>
    class extends Base {
      *[Symbol.iterator]() {
        yield this[key]();
      }
    };
  class One extends counting(Object) {
    [key]() {
      return this.added();
    }
  }
  One.prototype.added = () => 1;
  expect((await sent(() => [...new One()]))()).toEqual([1]);
});

test('constructor functions with prototypes count as classes', async () => {
  function Animal(name) {
    this.name = name;
  }
  Animal.prototype.greet = function () {
    return `I am ${this.name}`;
  };
  function Dog(name) {
    Animal.call(this, name);
  }
  Dog.prototype = Object.create(Animal.prototype);
  Dog.prototype.constructor = Dog;
  const rex = new Dog('Rex');
  expect((await sent(() => [rex.greet(), rex instanceof Animal, new Dog('Bo').greet()]))()).toEqual([
    'I am Rex',
    true,
    'I am Bo',
  ]);
});

test('an instance keeps its methods, bound methods and arrow fields', async () => {
  class Base {
    scale(x) {
      return x * this.factor;
    }
  }
  class Scaler extends Base {
    factor = 3;
    twice = (x) => 2 * this.scale(x);
    scale(x) {
      return super.scale(x) + 1;
    }
  }
  const scaler = new Scaler();
  expect((await sent(scaler)).twice(1)).toBe(8);
  expect((await sent(scaler.scale.bind(scaler)))(1)).toBe(4);
});

test('subclasses of Map and Error keep their contents', async () => {
  class Tally extends Map {
    get(key) {
      return super.get(key) ?? 0;
    }
  }
  class Late extends Error {}
  const [tally, late] = await sent([new Tally([['a', 1]]), new Late('too late')]);
  expect([tally.get('a'), tally.get('b'), late.message, late.constructor.name]).toEqual([1, 0, 'too late', 'Late']);
});

test('two closures share one class, even when classes refer to each other', async () => {
  class Leaf {
    grow() {
      return new Branch();
    }
  }
  class Branch extends Leaf {
    fall() {
      return new Leaf();
    }
  }
  const make = await sent(() => new Leaf().grow());
  const check = await sent((value) => value.constructor === Branch);
  expect(check(make())).toBe(true);
  expect(make()).not.toBeInstanceOf(Branch);
});

test('a class sees the values of each capture, and its versions accept each other', async () => {
  let rate = 1;
  class Price {
    total() {
      return rate;
    }
  }
  const before = await sent(() => new Price());
  rate = 2;
  const after = await sent((old) => [old instanceof Price, old.total(), new Price().total()]);
  expect(after(before())).toEqual([true, 1, 2]);
});

test('an object that a class and a closure both use is one object', async () => {
  const NONE = {};
  class Box {
    open() {
      return NONE;
    }
  }
  expect((await sent(() => NONE === new Box().open()))()).toBe(true);
});

test('a zero value that its class holds is still a fresh copy each time', async () => {
  class Sum {
    static ZERO = new Sum();
    total = 0;
  }
  const zero = captured(Sum.ZERO);
  (await revive(zero)).total = 5;
  expect((await revive(zero)).total).toBe(0);
});

test('a class that uses a handle gets the handle of each task', async () => {
  const counter = { [TRAVEL]: () => ({ kind: 'accumulator', id: '1' }) };
  class Reader {
    read() {
      return counter.task;
    }
  }
  const fn = captured(() => new Reader().read());
  expect((await revive(fn, () => ({ task: 1 })))()).toBe(1);
  expect((await revive(fn, () => ({ task: 2 })))()).toBe(2);
});

test('the directory leads from a revived class back to the original', async () => {
  const define = () => class Point {};
  const [First, Second] = [define(), define()];
  const id = classDirectory.idOf(First.prototype);
  expect(classDirectory.idOf(Second.prototype)).not.toBe(id);
  expect(classDefinition(id).classes).toEqual([id]);
  const instance = (await sent(() => new First()))();
  expect(classDirectory.prototypeOf(classDirectory.idOf(Object.getPrototypeOf(instance)))).toBe(First.prototype);
});

test('the directory refuses classes whose instances cannot be rebuilt', () => {
  class Vault {
    #code = 1;
    open = () => this.#code;
  }
  expect(() => classDirectory.idOf(Vault.prototype)).toThrow(/Vault, whose #private members/);
  expect(() => classDirectory.idOf(WeakMap.prototype)).toThrow(/WeakMap/);
});
